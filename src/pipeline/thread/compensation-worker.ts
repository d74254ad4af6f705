// The compensating thread's script: runs the compensators on what it is sent, for one run after another.
import { parentPort } from 'node:worker_threads';
import { UnringError } from '../../errors.js';
import type { Profile } from '../../profile/schema.js';
import { ToolCompensators } from '../tool-compensators.js';
import { Bell } from './bell.js';
import type { ThreadData } from './compensation-thread.js';
import { PagePipe } from './page-pipe.js';
import { type Replies, ReplyWriter } from './replies.js';
import { RequestReader, type Requests, type StrokeTerms } from './requests.js';

function compensating(profile: Profile, reply: Replies, close: () => void): Requests {
  let terms: StrokeTerms;
  let mostAccel = NaN;
  const compensators = new ToolCompensators(profile, {
    ceiling: () => terms.ceiling,
    extruderDuty: () =>
      terms.smoothSeconds ? { smoothSeconds: terms.smoothSeconds, mostAccel: () => mostAccel } : undefined,
    takeArrival: () => terms.arrival,
    emit: (points) => reply.chunk(points),
    // Steps stay in the other thread.
    run: () => {},
  });
  return {
    begin: (given) => (terms = given),
    mostAccel: (accel) => (mostAccel = accel),
    add: (timed) => compensators.add(timed),
    finish: () => compensators.finish(),
    mark: (steps) => reply.mark(steps),
    totals: () => reply.totals(compensators.catchUp()),
    close,
  };
}

function serve({ profile, ...memory }: ThreadData): void {
  const bell = new Bell(memory.bell);
  const requests = new PagePipe(memory.requests, bell.ring);
  const replies: PagePipe = new PagePipe(memory.replies, bell.ring, () =>
    bell.waitUntil(() => replies.hasRoom),
  );
  const reply = new ReplyWriter(replies);
  let isOpen = true;
  try {
    const reader = new RequestReader(
      profile,
      compensating(profile, reply, () => (isOpen = false)),
    );
    while (isOpen) {
      if (!requests.hasPage) replies.flush();
      bell.waitUntil(() => requests.hasPage);
      requests.readPage(reader.read);
    }
  } catch (error) {
    if (error instanceof UnringError) reply.fail(error.message, true);
    else reply.fail((error as Error).stack ?? String(error), false);
    replies.flush();
  }
}

parentPort?.on('message', serve).postMessage('ready');
