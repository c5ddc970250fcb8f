import type { VNode } from "preact";
import { useId, useRef } from "preact/hooks";

interface ConfirmProps {
  /** Both the button that asks and the one that agrees. */
  readonly verb: string;
  readonly question: string;
  readonly consequence: string;
  readonly disabled?: boolean;
  onConfirm(): void;
}

/** A button for what is costly or cannot be undone. */
export function Confirm({ verb, question, consequence, disabled, onConfirm }: ConfirmProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const heading = useId();
  function agree(): void {
    dialog.current?.close();
    onConfirm();
  }
  return (
    <>
      <button type="button" disabled={disabled} onClick={() => dialog.current?.showModal()}>
        {verb}…
      </button>
      <dialog ref={dialog} aria-labelledby={heading}>
        <h2 id={heading}>{question}</h2>
        <p>{consequence}</p>
        <div class="buttons">
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button type="button" class="primary" onClick={agree}>
            {verb}
          </button>
        </div>
      </dialog>
    </>
  );
}
