import type { Hash } from 'node:crypto';
import { RUNTIME } from '../../launcher/format/layout.ts';
import type { RuntimeDescriptor } from '../../launcher/format/manifest.ts';
import { licencesOf } from '../common/licences.ts';
import { VERSION } from '../common/own-files.ts';
import type { PackageJson } from '../common/package-json.ts';
import type { Plan } from '../plan/plan-types.ts';
import type { PackedPackage } from './nested-zips.ts';
import { type PackageSource, sourceFinder } from './package-sources.ts';
import { serialNumberOf } from './serial-number.ts';

export const ROOT_REFERENCE = '.';

/** The part of CycloneDX 1.6 that boot-pack writes, and reads back. A package's reference is its path in the tree. */
export interface BillOfMaterials {
  components: (Component & { hashes: { alg: 'SHA-256'; content: string }[] })[];
  dependencies: { ref: string; dependsOn: string[] }[];
}

interface Component {
  type: 'application' | 'library';
  'bom-ref': string;
  group?: string;
  name: string;
  version?: string;
  purl?: string;
  licenses?: object[];
}

/** CycloneDX takes an expression only as the one item of its list. */
function licensesOf(json: PackageJson): object[] | undefined {
  const licences = licencesOf(json);
  if (licences.length === 1 && licences[0].kind === 'expression') return [{ expression: licences[0].text }];
  const items = licences.map(({ text, kind }) => ({ license: kind === 'id' ? { id: text } : { name: text } }));
  return items.length > 0 ? items : undefined;
}

function componentOf(
  type: Component['type'],
  reference: string,
  { name: fullName, version, json }: { name: string; version: string | undefined; json: PackageJson },
  source: PackageSource,
): Component {
  const [, group, name] = /^(?:(@[^/]+)\/)?(.*)$/s.exec(fullName)!;
  const encode = (text: string): string => encodeURIComponent(Buffer.from(text).toString());
  // Scanners pass over qualifiers, so what no registry holds is not called an npm package at all.
  const ecosystem = source.kind === 'public' || source.kind === 'repository_url' ? 'npm' : 'generic';
  const qualifier = 'address' in source ? `?${source.kind}=${encode(source.address)}` : '';
  const purl = `pkg:${ecosystem}/${group ? `${encode(group)}/` : ''}${encode(name)}${version ? `@${encode(version)}` : ''}`;
  return {
    type,
    'bom-ref': reference,
    group,
    name,
    version,
    purl: json.name && source.kind !== 'local' ? purl + qualifier : undefined,
    licenses: licensesOf(json),
  };
}

function addRuntime({ components, dependencies }: BillOfMaterials, { version, sha256 }: RuntimeDescriptor): void {
  const node = { type: 'application', 'bom-ref': RUNTIME, name: 'node', version: version.slice(1) } as const;
  const licenses = [{ license: { id: 'MIT' } }];
  components.push({
    ...node,
    purl: `pkg:generic/node@${node.version}`,
    licenses,
    hashes: [{ alg: 'SHA-256', content: sha256 }],
  });
  dependencies[0].dependsOn = [...dependencies[0].dependsOn, RUNTIME];
  dependencies.push({ ref: RUNTIME, dependsOn: [] });
}

export function formatBillOfMaterials(plan: Plan, packages: PackedPackage[], contents: Hash): string {
  const { name = 'application', version, timestamp } = plan.manifest;
  const sourceOf = sourceFinder(plan);
  const bill: BillOfMaterials = {
    components: packages.map(({ planned, sha256 }) => ({
      ...componentOf('library', planned.path, planned, sourceOf(planned)),
      hashes: [{ alg: 'SHA-256', content: sha256 }],
    })),
    dependencies: [
      { ref: ROOT_REFERENCE, dependsOn: plan.dependsOn },
      ...packages.map(({ planned }) => ({ ref: planned.path, dependsOn: planned.dependsOn })),
    ],
  };
  if (plan.manifest.runtime) addRuntime(bill, plan.manifest.runtime);
  const metadata = {
    timestamp: timestamp === undefined ? undefined : new Date(timestamp * 1000).toISOString(),
    tools: { components: [{ type: 'application', name: 'boot-pack', version: VERSION }] },
    component: componentOf(
      'application',
      ROOT_REFERENCE,
      { name, version, json: plan.json },
      { kind: plan.json.private ? 'local' : 'public' },
    ),
  };
  const serialNumber = serialNumberOf(contents, [metadata, bill, plan.manifest, [...plan.links].sort()]);
  return JSON.stringify({ bomFormat: 'CycloneDX', specVersion: '1.6', serialNumber, version: 1, metadata, ...bill });
}
