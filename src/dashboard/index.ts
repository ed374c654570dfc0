// The exports of `rowgraft/dashboard`. They are promised to every later release.

export { type DashboardOptions, dashboard } from './plugin.js';
export { type DashboardHandler, dashboardHandler, type HandlerOptions } from './handler.js';
