export { type HashPasswordOptions, hashPassword } from './hash-password'
export { isPasswordHash } from './stored-hash'
export { verifyPassword } from './verify-password'
