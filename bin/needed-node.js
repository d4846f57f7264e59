// The `engines` of package.json, in words. In plain syntax, since an old Node is told with it.
module.exports = require('../package.json')
  .engines.node.replace(/\^(\d+)(\.\d+)/g, '$1$2 or later in $1')
  .replace(/>=(\S+)/g, '$1 or later')
  .replace(/ \|\|/g, ', or else');
