import { Point } from './point.ts';

/** Keeps the recorded order among the users of one piece of state. Those that only look may pass each other. */
export class Turns {
  /** Its number among the table's lists of looks: the latest of each task since the last change. */
  private list: number | undefined = undefined;

  constructor(private changer?: Point) {}

  look(point: Point): void {
    const { table, task, id } = point;
    this.list ??= table.lookLists++;
    task.looks ??= new Map();
    const item = task.looks.get(this.list);
    if (item !== undefined) table.looks.replace(item, id);
    else {
      task.looks.set(this.list, table.looks.add(this.list, id));
      point.need(this.changer);
    }
  }

  change(point: Point): void {
    const { list } = this;
    point.need(this.changer);
    this.changer = point;
    if (list === undefined) return;
    for (const id of point.table.looks.of(list)) {
      const look = new Point(point.table, id);
      point.need(look);
      look.task.looks?.delete(list);
    }
    this.list = undefined;
  }
}
