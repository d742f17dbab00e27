// The block types, by family, to drag or click.
import { DRAGGED_BLOCK, addBlock } from "./canvas.js";
import { React, h, state } from "./state.js";

export function Palette() {
  const [search, setSearch] = React.useState("");
  const words = search.toLowerCase().split(/[\s_]+/), holds = (text) => words.every((word) => text.toLowerCase().includes(word));
  const families = state.palette
    .map(({ family, blocks }) => ({ family, blocks: blocks.filter(({ type, help }) => holds(`${family} ${type} ${help}`)) }))
    .filter(({ blocks }) => blocks.length);
  // Enter takes a block by its name before one whose help has the words.
  const found = families.flatMap(({ blocks }) => blocks.map(({ type }) => type));
  const best = search && (found.find((type) => type === words.join("_")) ?? found.find(holds) ?? found[0]);
  const entry = ({ type, help }) => h("button", {
    key: type, title: help, draggable: true, className: type === best ? "best" : undefined, onClick: () => addBlock(type),
    onDragStart: ({ dataTransfer }) => dataTransfer.setData(DRAGGED_BLOCK, JSON.stringify(type)),
  }, type);
  return h("nav", { id: "palette", "aria-label": "Blocks" },
    h("input", {
      type: "search", placeholder: "Find a block", "aria-label": "Find a block", value: search,
      onChange: ({ target }) => setSearch(target.value), onKeyDown: ({ key }) => key === "Enter" && best && addBlock(best),
    }),
    h("div", { className: "scrolls" },
      families.map(({ family, blocks }) => h("section", { key: family, className: family }, h("h3", null, family), blocks.map(entry))),
      !families.length && h("p", { className: "quiet" }, "No block has these words.")));
}
