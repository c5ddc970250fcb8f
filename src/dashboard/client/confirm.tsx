import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";

interface Question {
  /** The button that agrees. */
  readonly verb: string;
  readonly question: ComponentChildren;
  readonly consequence: string;
  onConfirm(): void;
}

/** Opens when it is rendered, with the focus on Cancel. `onClose` follows either answer. */
export function ConfirmDialog(props: Question & { onClose(): void }): VNode {
  const { verb, question, consequence, onConfirm, onClose } = props;
  const dialog = useRef<HTMLDialogElement>(null);
  const heading = useId();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  function close(): void {
    dialog.current?.close();
    // After a click, Chromium gives a text field its focus back without a caret, and typing would do nothing.
    const opener = document.activeElement as HTMLElement | null;
    opener?.blur();
    opener?.focus({ preventScroll: true });
  }
  function agree(): void {
    close();
    onConfirm();
  }
  return (
    <dialog ref={dialog} aria-labelledby={heading} onClose={onClose}>
      <h2 id={heading}>{question}</h2>
      <p>{consequence}</p>
      <div class="buttons">
        <button type="button" onClick={close}>
          Cancel
        </button>
        <button type="button" class="primary" onClick={agree}>
          {verb}
        </button>
      </div>
    </dialog>
  );
}

/** A button for what is costly or cannot be undone. */
export function Confirm({ disabled, ...question }: Question & { disabled?: boolean }): VNode {
  const [asking, setAsking] = useState(false);
  return (
    <>
      <button type="button" disabled={disabled} onClick={() => setAsking(true)}>
        {question.verb}…
      </button>
      {asking && <ConfirmDialog {...question} onClose={() => setAsking(false)} />}
    </>
  );
}
