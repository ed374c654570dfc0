// A worker for the build stage alone. It takes the flags and variables of `rowgraft worker`.
process.argv.splice(2, 0, 'worker', '--stages', 'build');
await import('../src/cli/main.js');
