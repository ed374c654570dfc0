// A worker for the write stage alone. It takes the flags and variables of `rowgraft worker`.

// The command line reads `process.argv` when it is imported, so the arguments are put in first.
process.argv.splice(2, 0, 'worker', '--stages', 'write');
await import('../src/cli/main.js');
