import { expect, test } from 'vitest';
import { CorruptNodesFile, formatNodesFile, parseNodesFile } from '../../src/cluster/nodes-file.js';
import { Chance } from '../support/chance.js';

const [A, B, C, SHARD] = [...'abcd'].map((letter) => letter.repeat(40));
const FILE = `${A} 127.0.0.1:7000@17000,one.example,tls-port=7443,nodename=one,shard-id=${SHARD} myself,master - 0 0 3 connected 0-99 200 [5->-${B}] [300-<-${B}]
${B} ::1:7001@17001,,tls-port=0,shard-id=${B} master,fail - 0 0 18446744073709551614 disconnected 300-16383
${C} :0@0,,tls-port=0,shard-id=${SHARD} slave,noaddr,nofailover ${A} 0 0 3 connected
vars currentEpoch 18446744073709551615 lastVoteEpoch 2
`;

test('the file reads back to the byte', () => {
  expect(formatNodesFile(parseNodesFile(FILE, false, 0), false)).toBe(FILE);
});

test('the ports keep their kinds when the bus turns to TLS', () => {
  expect(formatNodesFile(parseNodesFile(FILE, true, 0), true)).toContain(
    '127.0.0.1:7443@17000,one.example,tcp-port=7000,',
  );
});

test('a damaged file is refused, or gives a state that can be saved and read again', () => {
  const chance = new Chance(1);
  for (let round = 0; round < 150; round++) {
    const at = chance.int(0, FILE.length - 1);
    const text =
      FILE.slice(0, at) +
      chance.pick(['', ' ', '\n', '-', ',', '9', '99999', '[', 'x']) +
      FILE.slice(at + chance.int(0, 9));
    let topology = null;
    try {
      topology = parseNodesFile(text, false, 0);
    } catch (error) {
      expect(error).toBeInstanceOf(CorruptNodesFile);
      continue;
    }
    expect(parseNodesFile(formatNodesFile(topology, false), false, 0).assignedCount).toBe(topology.assignedCount);
  }
});
