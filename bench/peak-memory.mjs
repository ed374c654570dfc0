// Preloaded into a measured process, which then ends by telling its peak resident size in kilobytes.
import { writeSync } from 'node:fs';

process.on('exit', () => writeSync(2, `\npeak memory ${process.resourceUsage().maxRSS}\n`));
