/** What any subsystem may ask of the CPU that it runs on. The dispatcher implements it. */
export interface Cpu {
  /** Wakes every thread that sleeps on a channel, in the order they went to sleep. */
  wakeup(channel: object): void;
  /** Wakes the thread that has slept longest on a channel. Returns whether there was one. */
  wakeupOne(channel: object): boolean;
  /** Spends time in the kernel, and takes the interrupts that fall due meanwhile. */
  work(ns: number): void;
  /** Spends the time that it takes to copy data between a process and the kernel. Returns `bytes`. */
  copy(bytes: number): number;
}
