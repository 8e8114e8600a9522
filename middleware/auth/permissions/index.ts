export { implies, type Permission, parsePermission } from './permission'
export { PermissionSet, permissionSetOf } from './permission-set'
