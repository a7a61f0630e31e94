// MathJax cannot break a line, so an equation that is wider than the page shrinks to fit it.
function fitEquations() {
  for (const block of document.querySelectorAll("div.math")) {
    block.style.fontSize = "";
    for (let size = 96; size >= 60 && block.scrollWidth > block.clientWidth; size -= 4) {
      block.style.fontSize = `${size}%`;
    }
  }
}
addEventListener("load", () => window.MathJax?.startup?.promise.then(fitEquations));
addEventListener("resize", fitEquations);
addEventListener("toggle", fitEquations, true);
