export { type HashPasswordOptions, hashPassword, verifyPassword } from '../passwords'
export { implies } from '../permissions'
