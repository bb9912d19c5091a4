// The 3D views. A browser allows few WebGL contexts, so the views share renderers, and copy what those draw.
(() => {
  "use strict";

  const scenes = JSON.parse(document.getElementById("scenes").textContent);
  const PER_BOX = 7; // corner, size and kind
  const SLOW_MS = 45, SETTLE_MS = 200;
  const PRINT_WIDTH = 1200; // in pixels

  const VERTEX = `
    attribute vec3 tint;
    attribute float box;
    uniform float marked;
    varying vec3 shade;
    varying vec2 onFace;
    void main() {
      shade = mix(tint, vec3(1.0), box == marked ? 0.55 : 0.08);
      onFace = uv;
      gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
    }`;
  const FRAGMENT = `
    varying vec3 shade;
    varying vec2 onFace;
    void main() {
      vec2 pixels = min(onFace, 1.0 - onFace) / fwidth(onFace);
      gl_FragColor = vec4(shade * mix(0.45, 1.0, smoothstep(0.2, 1.2, min(pixels.x, pixels.y))), 1.0);
    }`;

  function makeRenderer(antialias) {
    const canvas = document.createElement("canvas");
    const context = canvas.getContext("webgl2", { antialias, alpha: true });
    return context && new THREE.WebGLRenderer({ canvas, context, alpha: true });
  }

  const LIGHT = [0.7, 0.86, 1]; // of the faces across each axis
  const CORNERS = [[0, 0], [1, 0], [1, 1], [0, 1]];

  // All boxes of a load are one mesh. A face that lies exactly against another box's is left out while that box
  // is shown, so a full load has few faces, and turns smoothly even with no graphics card.
  class Boxes {
    constructor({ boxes, kinds, deliveries }, unit) {
      const values = { position: [], tint: [], uv: [], box: [] };
      const seen = new Map();
      this.against = new Int32Array((6 * boxes.length) / PER_BOX).fill(-1);
      this.against.forEach((_, face) => {
        const [box, axis, side] = [Math.floor(face / 6), face % 3, face % 6 < 3 ? 0 : 1];
        const own = boxes.slice(box * PER_BOX, (box + 1) * PER_BOX);
        const [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
        const level = own[axis] + side * own[axis + 3];
        const key = [box < deliveries, axis, level, own[u], own[v], own[u + 3], own[v + 3]].join();
        if (seen.has(key)) [this.against[face], this.against[seen.get(key)]] = [Math.floor(seen.get(key) / 6), box];
        seen.set(key, face);
        const colour = parseInt(kinds[own[6]].colour.slice(1), 16);
        for (const [along, across] of side ? CORNERS : [...CORNERS].reverse()) {
          const point = [];
          [point[axis], point[u], point[v]] = [level, own[u] + along * own[u + 3], own[v] + across * own[v + 3]];
          values.position.push(...point.map((mm) => mm / unit));
          values.tint.push(...[16, 8, 0].map((shift) => (LIGHT[axis] * ((colour >> shift) & 255)) / 255));
          values.uv.push(along, across);
          values.box.push(box);
        }
      });
      const geometry = new THREE.BufferGeometry();
      for (const [name, numbers] of Object.entries(values)) {
        geometry.setAttribute(name, new THREE.Float32BufferAttribute(numbers, numbers.length / values.box.length));
      }
      this.marked = { value: -1 };
      const material = { uniforms: { marked: this.marked }, vertexShader: VERTEX, fragmentShader: FRAGMENT };
      this.mesh = new THREE.Mesh(geometry, new THREE.ShaderMaterial(material));
    }

    show(first, last) {
      const corners = [];
      for (let face = 6 * last - 1; face >= 6 * first; face--) {
        const at = 4 * face;
        if (this.against[face] < 0 || this.against[face] >= last) corners.push(at, at + 1, at + 2, at, at + 2, at + 3);
      }
      Object.assign(this, { first, last });
      this.mesh.geometry.dispose();
      this.mesh.geometry.setIndex(corners);
    }
  }

  // Only the walls behind the load are drawn, so it can be seen from any side.
  function hold(space) {
    const shape = new THREE.BoxGeometry(...space.map((edge) => edge + 0.002)).translate(...space.map((edge) => edge / 2));
    const wall = (color) => new THREE.MeshBasicMaterial({ color, side: THREE.BackSide });
    const [door, front, side, roof, floor] = [0xf7f9fb, 0x8f9baa, 0xe9edf2, 0xf7f9fb, 0xd3d9e1].map(wall);
    return [
      new THREE.Mesh(shape, [door, front, side, side, roof, floor]),
      new THREE.LineSegments(new THREE.EdgesGeometry(shape), new THREE.LineBasicMaterial({ color: 0x7b8796 })),
    ];
  }

  const centimetres = (numbers) => numbers.map((mm) => +(mm / 10).toFixed(2));

  class View {
    constructor(element) {
      this.data = scenes[element.dataset.scene];
      [this.canvas, this.tip, this.slider, this.caption] = ["canvas", ".hover", "input", "output"].map((one) => element.querySelector(one));
      this.unit = Math.max(...this.data.space);
      const space = this.data.space.map((edge) => edge / this.unit);
      this.boxes = new Boxes(this.data, this.unit);
      this.scene = new THREE.Scene().add(this.boxes.mesh, ...hold(space));
      this.aim(space);
      this.slider.addEventListener("input", () => this.showUpTo(this.slider.valueAsNumber));
      this.canvas.addEventListener("pointermove", (event) => this.pointAt(event));
      this.canvas.addEventListener("pointerleave", () => this.mark(-1));
      this.showUpTo(this.slider.valueAsNumber);
    }

    aim(space) {
      const middle = new THREE.Vector3(...space).multiplyScalar(0.5);
      const distance = Math.max(1.2 * (space[0] + space[1]), 0.75 * space[0] + 1.1 * space[1] + 2.5 * space[2]);
      this.camera = new THREE.PerspectiveCamera(24, 5 / 2, 0.02, 40);
      this.camera.up.set(0, 0, 1);
      this.camera.position.set(0.42, -0.82, 0.4).setLength(distance).add(middle);
      const controls = new THREE.OrbitControls(this.camera, this.canvas);
      Object.assign(controls, { minDistance: 0.1, maxDistance: 3 * distance, zoomToCursor: true });
      controls.target.copy(middle);
      controls.update();
      this.initialCamera = this.camera.clone();
      controls.addEventListener("change", () => this.redraw(true));
    }

    // Collections come aboard once the deliveries have left.
    showUpTo(count) {
      const { boxes, kinds, deliveries } = this.data;
      const kind = kinds[boxes[(count - 1) * PER_BOX + 6]];
      this.boxes.show(count > deliveries ? deliveries : 0, count);
      this.caption.textContent = `${count} of ${this.slider.max}` + (kind ? `: ${kind.box}, ${kind.order}` : "");
      this.redraw(true);
    }

    boxUnder(x, y) {
      const caster = new THREE.Raycaster();
      caster.setFromCamera(new THREE.Vector2(2 * x - 1, 1 - 2 * y), this.camera);
      caster.ray.origin.multiplyScalar(this.unit);
      const [box, hit] = [new THREE.Box3(), new THREE.Vector3()];
      let [nearest, least] = [-1, Infinity];
      for (let number = this.boxes.first; number < this.boxes.last; number++) {
        box.min.fromArray(this.data.boxes, number * PER_BOX);
        box.max.fromArray(this.data.boxes, number * PER_BOX + 3).add(box.min);
        const distance = caster.ray.intersectBox(box, hit) ? hit.distanceTo(caster.ray.origin) : Infinity;
        if (distance < least) [nearest, least] = [number, distance];
      }
      return nearest;
    }

    pointAt({ offsetX, offsetY, buttons }) {
      const { clientWidth, clientHeight } = this.canvas;
      this.mark(buttons ? -1 : this.boxUnder(offsetX / clientWidth, offsetY / clientHeight));
      this.tip.style.left = `${Math.min(offsetX + 14, clientWidth - this.tip.offsetWidth)}px`;
      this.tip.style.top = `${offsetY + 14}px`;
    }

    mark(number) {
      if (number === this.boxes.marked.value) return;
      this.boxes.marked.value = number;
      this.tip.hidden = number < 0;
      if (number >= 0) {
        const box = this.data.boxes.slice(number * PER_BOX, (number + 1) * PER_BOX);
        const kind = this.data.kinds[box[6]];
        const [x, y, z] = centimetres(box.slice(0, 3));
        this.tip.textContent = [
          `${kind.box}, loaded as no. ${number + 1}`,
          kind.order,
          [`${centimetres(box.slice(3, 6)).join(" × ")} cm`, ...kind.notes].join(", "),
          `${x} cm from the front, ${y} from the left, ${z} up`,
        ].join("\n");
      }
      this.redraw();
    }

    // Where a sharp frame is slow, as with no graphics card, a moving view is drawn roughly until it settles.
    redraw(isMoving = false) {
      if (this.isPrinting) return;
      this.frame ??= requestAnimationFrame(() => {
        const [began, width] = [performance.now(), this.canvas.clientWidth];
        this.frame = undefined;
        clearTimeout(this.settling);
        if (isMoving && this.isSlow && (rough ??= makeRenderer(false))) {
          this.draw(rough, Math.round(width / 2));
          this.settling = setTimeout(() => this.redraw(), SETTLE_MS);
        } else {
          this.draw(sharp, Math.round(width * Math.min(devicePixelRatio, 2)));
          requestAnimationFrame(() => (this.isSlow = performance.now() - began > SLOW_MS));
        }
      });
    }

    // Paper has no slider and no zoom, so it gets the whole load from the initial viewpoint.
    drawForPrint() {
      cancelAnimationFrame(this.frame);
      clearTimeout(this.settling);
      this.frame = undefined;
      this.isPrinting = true;
      this.mark(-1);
      this.boxes.show(0, Number(this.slider.defaultValue));
      this.draw(sharp, PRINT_WIDTH, this.initialCamera);
    }

    endPrint() {
      if (!this.isPrinting) return;
      this.isPrinting = false;
      this.showUpTo(this.slider.valueAsNumber);
    }

    draw(renderer, width, camera = this.camera) {
      const height = Math.round(width / this.camera.aspect);
      if (!height) return;
      if (renderer.domElement.width !== width) renderer.setSize(width, height, false);
      renderer.render(this.scene, camera);
      Object.assign(this.canvas, { width, height });
      this.canvas.getContext("2d").drawImage(renderer.domElement, 0, 0);
    }
  }

  const sharp = makeRenderer(true);
  let rough;
  const elements = [...document.querySelectorAll(".load")];
  if (!sharp) {
    for (const element of elements) element.textContent = "This browser has no WebGL, so the load is not drawn.";
    return;
  }
  const views = new Map();
  const viewOf = (element) => views.get(element) ?? views.set(element, new View(element)).get(element);
  const inSight = new Set();
  const observer = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      inSight[isIntersecting ? "add" : "delete"](target);
      if (isIntersecting) viewOf(target).redraw();
    }
  }, { rootMargin: "400px" });
  for (const element of elements) observer.observe(element);
  window.addEventListener("resize", () => inSight.forEach((element) => viewOf(element).redraw()));
  window.addEventListener("beforeprint", () => {
    const one = document.querySelector(".printed");
    for (const element of elements) if (!one || one.contains(element)) viewOf(element).drawForPrint();
  });
  window.addEventListener("afterprint", () => views.forEach((view) => view.endPrint()));
})();
