import { type Kernel, SUGGESTIONS } from "./kernel.js";
import type { Request } from "./request.js";

/** Reads each lane's sorted list out of the kernel, as the numbers of a `Finding`. */
export class ListReader {
  readonly #kernel: Kernel;
  readonly #request: Request;
  readonly #underflow: number;

  constructor(kernel: Kernel, request: Request, underflow: number) {
    this.#kernel = kernel;
    this.#request = request;
    this.#underflow = underflow;
  }

  neighbors(length: number, laneCount: number): number[][] {
    return Array.from({ length: laneCount }, (_, lane) => {
      const numbers: number[] = [];
      for (const listed of this.#listed(length, lane)) this.#pushGains(numbers, listed, lane);
      return numbers;
    });
  }

  /** Handles on the entries of a lane's list. */
  #listed(length: number, lane: number): number[] {
    const kernel = this.#kernel;
    const handles: number[] = [];
    for (let i = 0; i < kernel.listSizes[lane]; i++) {
      handles.push(kernel.listed(lane * length + i, this.#request.search.horizon));
    }
    return handles;
  }

  #lowerGain(listed: number, lane: number): number {
    return Math.max(0, this.#kernel.lowerOf(listed, lane) - this.#underflow);
  }

  /** Appends the entry's position, lower gain and upper gain. */
  #pushGains(numbers: number[], listed: number, lane: number): void {
    const kernel = this.#kernel;
    numbers.push(
      kernel.nodeOf(listed),
      this.#lowerGain(listed, lane),
      kernel.upperOf(listed, lane) + this.#underflow,
    );
  }

  /** Handles on the lane's nearest eligible followers that its list left out, nearest first. */
  #followers(lane: number): number[] {
    const kernel = this.#kernel;
    const { followers, search } = this.#request;
    return (followers.get(kernel.sources[lane]) ?? [])
      .map((position) => ({ position, promise: kernel.call.promiseOf(lane, position) }))
      .filter(({ promise }) => promise >= 0)
      .sort((a, b) => b.promise - a.promise)
      .slice(0, search.followers)
      .map(({ position }) => kernel.bounded(position, search.horizon))
      .sort((a, b) => kernel.lowerOf(b, lane) - kernel.lowerOf(a, lane));
  }

  /** Once they are ranked by hitting time. */
  candidates(length: number, laneCount: number): number[][] {
    const kernel = this.#kernel;
    const { horizon, forRanker } = this.#request.search;
    const lanes = Array.from({ length: laneCount }, (_, lane) => {
      const followers = this.#followers(lane);
      const handles = this.#listed(length, lane).concat(followers);
      return { handles, followers, hitting: handles.map((listed) => this.#lowerGain(listed, lane)) };
    });
    kernel.call.rankBy(SUGGESTIONS, length, 1);
    kernel.call.boundMembers();
    return lanes.map(({ handles, followers, hitting }, lane) => {
      for (const follower of followers) kernel.bounded(kernel.nodeOf(follower), horizon);
      const numbers: number[] = [];
      handles.forEach((listed, i) => {
        this.#pushGains(numbers, listed, lane);
        numbers.push(hitting[i]);
        if (!forRanker) return;
        for (let t = 1; t < horizon; t++) numbers.push((horizon - t) * kernel.arrivedAt(listed, lane, t));
      });
      return numbers;
    });
  }
}
