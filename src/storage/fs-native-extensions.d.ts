// The releases that run on Node 20 come without types.
declare module 'fs-native-extensions' {
  export function tryLock(descriptor: number): boolean;
  export function unlock(descriptor: number): void;
}
