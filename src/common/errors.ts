/** A fault in what the user gave us. Its message names the place, the cause and the way out. */
export class InputError extends Error {
  override readonly name: string = "InputError";
}

/** A refusal that a caller can act on. */
export class ServiceError extends Error {
  override readonly name = "ServiceError";
  constructor(
    readonly code: "not-found" | "invalid" | "conflict" | "busy" | "unavailable",
    message: string,
  ) {
    super(message);
  }
}
