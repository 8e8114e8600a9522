export const guard = undefined
