// The replay's script starts with a copy of dagre, which declares this name.

declare const dagre: typeof import("@dagrejs/dagre");
