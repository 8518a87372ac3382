import { card, h } from "./dom.js";
export async function historyView() { return h("div", { class: "sheet" }, card("History")); }
