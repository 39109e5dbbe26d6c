// The parts of Leaflet and Chart.js that the page uses. Debian packages no types for them.

declare namespace L {
  interface Point { x: number; y: number }
  interface LatLng { lat: number; lng: number }
  type Pair = [number, number];
  interface Bounds {
    getWest(): number;
    getSouth(): number;
    getEast(): number;
    getNorth(): number;
  }
  interface MapEvent { containerPoint: Point; originalEvent: MouseEvent & KeyboardEvent }
  interface Map {
    on(types: string, listener: (event: MapEvent) => void): Map;
    remove(): Map;
    setView(centre: Pair, zoom: number, options?: object): Map;
    fitBounds(corners: Pair[], options?: object): Map;
    panInside(place: Pair, options?: object): Map;
    invalidateSize(options?: object): Map;
    getBounds(): Bounds;
    getCenter(): LatLng;
    getZoom(): number;
    getSize(): Point;
    latLngToContainerPoint(place: Pair): Point;
    containerPointToLatLng(point: Pair): LatLng;
    project(place: Pair, zoom: number): Point;
    unproject(point: Pair, zoom: number): LatLng;
    createPane(name: string): HTMLElement;
    openTooltip(tooltip: Tooltip): Map;
  }
  interface Layer {
    addTo(map: Map): this;
    remove(): this;
    on(types: string, listener: () => void): this;
  }
  interface Overlay extends Layer { setBounds(bounds: Bounds): this }
  interface Tooltip extends Layer {
    setLatLng(place: Pair): this;
    setContent(content: HTMLElement): this;
  }
  interface Control { addTo(map: Map): this; onAdd(): HTMLElement }

  function map(container: HTMLElement, options: object): Map;
  function latLngBounds(corners: Pair[]): Bounds;
  function svgOverlay(element: Element, corners: Pair[], options?: object): Overlay;
  function tileLayer(url: string, options: object): Layer;
  function tooltip(options: object): Tooltip;
  function transformation(a: number, b: number, c: number, d: number): object;
  const control: {
    (options: object): Control;
    scale(options: object): Control;
    attribution(options: object): Control;
  };
  const CRS: { Simple: object; EPSG3857: object };
}

interface ChartAxis {
  ticks: {value: number}[];
  getPixelForValue(value: number): number;
  getValueForPixel(pixel: number): number;
}

declare class Chart {
  constructor(canvas: HTMLCanvasElement, configuration: object);
  data: {datasets: object[]};
  options: object;
  scales: {x: ChartAxis, y: ChartAxis};
  chartArea: {left: number, top: number, right: number, bottom: number};
  ctx: CanvasRenderingContext2D;
  width: number;
  update(): void;
  draw(): void;
  destroy(): void;
}
