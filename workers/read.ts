// A worker for the read stage alone. It takes the flags and variables of `rowgraft worker`.
process.argv.splice(2, 0, 'worker', '--stages', 'read');
await import('../src/cli/main.js');
