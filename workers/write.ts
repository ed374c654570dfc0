// A worker for the write stage alone. It takes the flags and variables of `rowgraft worker`.
process.argv.splice(2, 0, 'worker', '--stages', 'write');
await import('../src/cli/main.js');
