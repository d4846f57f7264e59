// Runs @yao-pkg/pkg's --sea mode on the running Node. Its command line would download a Node, which a benchmark must not.
const [folder, ...args] = process.argv.slice(2);
const sea = require(`${folder}/lib-es5/sea.js`);
const { seaEnhanced } = sea;
sea.seaEnhanced = (entry, options) => seaEnhanced(entry, { ...options, useLocalNode: true });
require(folder).exec(['--sea', '--targets', `node${process.versions.node}-linux-${process.arch}`, ...args]);
