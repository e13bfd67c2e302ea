/** The Redis release whose behaviour this server has; clients choose their features by it. */
export const REDIS_VERSION = '7.4.0';

/** The same as in package.json, which a test checks. */
export const RESPITE_VERSION = '0.1.0';
