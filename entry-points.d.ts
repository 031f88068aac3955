/** The source file of each entry point of the package, with the name under which users import it. */
export const entryPoints: ReadonlyMap<string, string>;
