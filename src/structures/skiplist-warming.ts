import type { Arena } from '../memory/arena.js';
import { NULL, offsetOf, type Ref } from '../memory/ref.js';
import { DictEntry } from './dict.js';
import { linkWord, Node } from './skiplist-node.js';

/** How far the search for one score has got. */
class Search {
  score = 0.5;
  /** The last node that is known to be below the score. */
  node: Ref = NULL;
  level = 0;
  /** The node to compare with next, and once it is fetched its score and its own link at this level. */
  candidate: Ref = NULL;
  candidateScore = 0.5;
  beyond: Ref = NULL;

  fetch(arena: Arena): void {
    const view = arena.view(this.candidate);
    const at = offsetOf(this.candidate);
    const links = at + Node.MemberOffset + ((view.getInt32(at + DictEntry.KeyLengthWord * 4, true) + 3) & ~3);
    this.candidateScore = view.getFloat64(at + Node.ScoreOffset, true);
    this.beyond = view.getInt32(links + this.level * Node.LevelBytes, true) as Ref;
  }

  /** Moves on to the next candidate, and returns whether there is one. */
  step(arena: Arena): boolean {
    if (this.candidateScore >= this.score) return this.descend(arena);
    this.node = this.candidate;
    this.candidate = this.beyond;
    return this.candidate !== NULL || this.descend(arena);
  }

  descend(arena: Arena): boolean {
    const links = linkWord(arena, this.node, 0);
    while (--this.level >= 0) {
      const next = arena.link(this.node, links + this.level * 2);
      if (next === NULL || next === this.candidate) continue;
      this.candidate = next;
      return true;
    }
    return false;
  }
}

/** Scratch space that holds nothing between calls. */
const searches: Search[] = [];

/**
 * Brings into the cache the nodes that searching a skiplist for these scores will pass. One search is a chain
 * of cache misses, but several that take their steps in turns wait for memory together. It only reads.
 */
export function warmSearches(arena: Arena, head: Ref, height: number, scores: Float64Array, count: number): void {
  let left = 0;
  for (let index = 0; index < count; index++) {
    if (left === searches.length) searches.push(new Search());
    const search = searches[left];
    search.score = scores[index];
    search.node = head;
    search.level = height;
    search.candidate = NULL;
    if (search.descend(arena)) left++;
  }
  while (left > 0) {
    // The misses overlap only as long as this loop is short, and has no branch that depends on what it loads.
    for (let index = 0; index < left; index++) searches[index].fetch(arena);
    for (let index = left - 1; index >= 0; index--) {
      const search = searches[index];
      if (search.step(arena)) continue;
      searches[index] = searches[--left];
      searches[left] = search;
    }
  }
}
