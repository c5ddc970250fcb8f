import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call, SESSION } from "./api.js";
import { Problem } from "./parts.js";

/** The token is sent once and not kept: the server answers with a cookie that scripts cannot read. */
export function SignIn(): VNode {
  const [token, setToken] = useState("");
  const [problem, setProblem] = useState("");

  function submit(event: Event): void {
    event.preventDefault();
    if (!/^[!-~]+$/.test(token.trim())) setProblem("A token is printable ASCII, without spaces.");
    else {
      call("POST", SESSION, { token: token.trim() }).then(
        () => location.reload(),
        (error) => setProblem(error.message),
      );
    }
  }

  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <img src="/dashboard/icon.svg" alt="" width="40" height="40" />
        <h1>Sign in to granch</h1>
        <p class="note">The read token lets you look. The admin token also lets you make changes.</p>
        <label for="token">Token</label>
        <input
          id="token"
          type="password"
          autocomplete="current-password"
          required
          value={token}
          onInput={(event) => setToken(event.currentTarget.value)}
        />
        {problem && <Problem>{problem}</Problem>}
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
    </main>
  );
}
