import { counterCalls } from './counter.ts';
import { epollCalls } from './epoll.ts';
import { eventfdCalls } from './eventfd.ts';
import { kqueueCalls } from './kqueue.ts';
import { timerfdCalls } from './timerfd.ts';

export const eventCalls = { ...epollCalls, ...kqueueCalls, ...eventfdCalls, ...timerfdCalls, ...counterCalls };
