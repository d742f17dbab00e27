// The one place that knows panel-reactflow's component. It is given the `model` that Panel would give it.
import library from "./libraries/react-flow.js";
import { h } from "./state.js";

// It looks here for Bokeh's plots inside nodes, of which there are none.
globalThis.Bokeh = { index: { find_by_id: () => [] } };

const NONE = [], VIEW = {};

export class Flow {
  // `on` has a function for each type of message from the component, and `viewport` for a pan or a zoom.
  constructor(values, on) {
    this.values = { error_recovery: "auto", editor_mode: "side", selection: {}, ...values };
    this.listeners = new Set();
    const setters = { viewport: on.viewport }, ignore = () => {};
    this.model = {
      stylesheets: NONE,
      useState: (name) => [this.values[name], setters[name] ?? ignore],
      get_child: (name) => (name.endsWith("views") ? NONE : null),
      send_msg: (message) => on[message.type]?.(message),
      on: (event, listener) => event === "msg:custom" && this.listeners.add(listener),
      off: (event, listener) => this.listeners.delete(listener),
    };
  }

  send(message) {
    for (const listener of this.listeners) listener(message);
  }

  element() {
    return h(library.ReactFlow.render, { model: this.model, view: VIEW });
  }
}
