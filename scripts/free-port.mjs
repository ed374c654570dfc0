// Prints a loopback port that nothing listens on, for a throwaway server.
import { createServer } from 'node:net';

const server = createServer().listen(0, '127.0.0.1', () => {
  process.stdout.write(`${server.address().port}\n`);
  server.close();
});
