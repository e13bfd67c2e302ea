/**
 * A point at which features listen. A feature listens only while it is in use, and hot paths test
 * `active` before they prepare arguments, so a feature that is off costs one branch.
 */
export class Hook<Arguments extends unknown[]> {
  active = false;
  private listeners: readonly ((...args: Arguments) => void)[] = [];

  /** Adds the listener, or with `false` removes it. Doing either twice is harmless. */
  listen(listener: (...args: Arguments) => void, listening: boolean = true): void {
    if (this.listeners.includes(listener) === listening) return;
    this.listeners = listening ? [...this.listeners, listener] : this.listeners.filter((other) => other !== listener);
    this.active = this.listeners.length > 0;
  }

  emit(...args: Arguments): void {
    const { listeners } = this;
    for (let index = 0; index < listeners.length; index++) listeners[index](...args);
  }
}
