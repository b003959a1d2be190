/** Sets a field that stays out of the object's JSON and its copies, for results whose visible shape is a contract. */
export function setHidden<Owner extends object, Key extends keyof Owner>(
  owner: Owner,
  key: Key,
  value: Owner[Key],
): void {
  Object.defineProperty(owner, key, { value, configurable: true });
}
