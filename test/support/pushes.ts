import { Push } from './resp-client.js';

/** A new RESP3 connection that has sent these commands. */
export async function connectResp3(server, ...commands) {
  const client = await server.connect();
  await client.pipeline(['HELLO 3', ...commands]);
  return client;
}

/** The items of each push that a RESP3 client has been sent, up to now. */
export async function pushesSoFar(client) {
  const pushes = [];
  // The second PING is sent in a later turn of the server than the first, so what waits for a turn's end is in.
  for (let round = 0; round < 2; round++) {
    client.send('PING');
    for (let next = await client.read(); next instanceof Push; next = await client.read()) pushes.push(next.items);
  }
  return pushes;
}
