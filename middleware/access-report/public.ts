export type { Access, AccessCase, AccessFinding, AccessReason, AccessReport, ReportedRoute } from './report'
