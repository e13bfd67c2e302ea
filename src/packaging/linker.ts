/** The compiled text of one source file, as a function. Its `require` takes a path from `src`, or a `node:` name. */
export type Definition = (exports: object, require: Load) => void;
export type Load = (id: string) => object;

/**
 * The module system of the joined file. The build copies this function's text into that file, so it
 * must not use anything around it. A `deferred` module is loaded when one of its members is first
 * read, which works because compiled imports read the member at each use.
 */
export function link(
  definitions: Readonly<Record<string, Definition>>,
  deferred: readonly string[],
  loadBuiltIn: Load,
): Load {
  const loaded = new Map<string, object>();
  const loadNow = (id: string): object => {
    if (id.startsWith('node:')) return loadBuiltIn(id);
    let exports = loaded.get(id);
    if (!exports) {
      exports = {};
      definitions[id](exports, load);
      loaded.set(id, exports);
    }
    return exports;
  };
  const load = (id: string): object => {
    if (!deferred.includes(id)) return loadNow(id);
    // A member that was read once becomes a plain property, and the proxy behind it is not asked again.
    const get = (_target: object, name: string, holder: object): unknown => {
      const value: unknown = Reflect.get(loadNow(id), name);
      Object.defineProperty(holder, name, { value });
      return value;
    };
    return Object.create(new Proxy({}, { get }));
  };
  return load;
}
