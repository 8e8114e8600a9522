const tasks = new Set<() => void>()

function runTasks(): void {
  for (const task of tasks) task()
}

/** Runs `task` when the process exits, unless the result is called first. All tasks share one listener. */
export function atExit(task: () => void): () => void {
  if (tasks.size === 0) process.on('exit', runTasks)
  tasks.add(task)
  return () => {
    if (tasks.delete(task) && tasks.size === 0) process.off('exit', runTasks)
  }
}
