import type { DataCenter, ServiceInstance } from '../../registry/registry'
import type { Policy } from '../policy/policy'
import type { VersionRule } from './version-rule'

type Instances = readonly ServiceInstance[]

/** Those of the right status, properties and version. */
export function eligibleAmong(all: Instances, policy: Policy, versionRule: VersionRule): Instances {
  const wanted = Object.entries(policy.instanceProperties)
  const fits = ({ status, properties }: ServiceInstance) =>
    (status === 'UP' || !policy.onlyUp) && wanted.every(([name, value]) => properties[name] === value)
  return versionRule(all.filter(fits))
}

/** The caller's zone, else its region, provided that the group's share lets it bear the load. Otherwise all. */
export function nearestAmong(instances: Instances, here: DataCenter, policy: Policy): Instances {
  const ceiling = policy.zoneCeiling ?? 100 - policy.zoneRatio
  const bearsLoad = (group: Instances) => {
    const share = Math.floor((group.length * 100) / instances.length)
    return group.length > 0 && share >= policy.zoneRatio && share <= ceiling
  }
  const region = instances.filter(({ dataCenter }) => dataCenter?.region === here.region)
  const zone = region.filter(({ dataCenter }) => dataCenter?.availableZone === here.availableZone)
  return [zone, region].find(bearsLoad) ?? instances
}
