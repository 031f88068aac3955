// The settings of `npm run docs:api`.
import { Converter, ReflectionKind } from 'typedoc';
import { entryPoints } from './entry-points.js';

/** TypeDoc names a module after its file, but users know it as, say, `scribble-ts/cluster`. */
function nameModulesAsImported({ converter }) {
  converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    for (const module of project.getChildrenByKind(ReflectionKind.Module)) {
      module.name = entryPoints.get(`${module.name}/index.ts`);
    }
  });
}

export default {
  entryPoints: [...entryPoints.keys()],
  tsconfig: 'tsconfig.build.json',
  plugin: [nameModulesAsImported],
  out: 'docs/api',
  readme: 'none',
  disableSources: true,
  excludeExternals: true,
  // Public signatures use helper types that are left unexported on purpose.
  validation: { notDocumented: true, notExported: false },
  // A member of a mapped type can have no comment.
  intentionallyNotDocumented: ['scribble-ts/actors.Plays.[dispose]'],
  requiredToBeDocumented: ['Class', 'Interface', 'TypeAlias', 'Function', 'Variable', 'Method', 'Property', 'Accessor'],
};
