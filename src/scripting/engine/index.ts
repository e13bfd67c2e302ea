import { Rand48 } from '../../lua/library/math.js';
import type { Engine } from '../script.js';
import { Functions } from './functions.js';
import type { Surroundings } from './sandbox.js';
import { Scripts } from './scripts.js';

/** Everything that needs the Lua language is behind this function. It builds no Lua state by itself. */
export function createEngine(server: Omit<Surroundings, 'random'>): Engine {
  const surroundings = { ...server, random: new Rand48() };
  return {
    newCompiler: () => new Scripts(surroundings),
    newLoader: () => new Functions(surroundings),
    resetRandom: () => {
      surroundings.random = new Rand48();
    },
  };
}
