// An addon that does not use Node-API loads only in Nodes of one ABI, and a standalone file has just the one Node.
import { buildOf } from '../files/addon-builds.ts';
import { platformOfFile } from '../files/native-files.ts';
import { binaryServes } from '../packages/targets.ts';
import type { Plan } from '../plan/plan-types.ts';
import { badRuntime } from './binary.ts';
import type { NodeFacts } from './included-node.ts';

/** A package may ship an addon for each of many ABIs, and one that fits is enough. */
export function checkAddons({ appFiles, packages }: Plan, { abi, version, target }: NodeFacts): void {
  for (const { name, files } of [{ name: 'the project', files: appFiles }, ...packages]) {
    const addons = files.filter((file) => {
      const platform = file.name.endsWith('.node') && platformOfFile(file);
      return platform && binaryServes(platform, target);
    });
    const abis = addons.map((addon) => buildOf(addon).abi);
    if (abi === undefined || addons.length === 0 || abis.some((each) => (each ?? abi) === abi)) continue;
    throw badRuntime(
      `${name} has the addon ${addons[0].name} for Node ABI ${abis[0]}, and the included Node ${version} has ABI ${abi}`,
      'Install the project with that Node, or include the Node that installed it.',
    );
  }
}
