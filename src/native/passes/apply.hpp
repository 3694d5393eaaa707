// Writing a result: read a strip, give it its new brightness, write it.
#pragma once

#include "../strips/blender.hpp"
#include "../strips/writer.hpp"

namespace histeq {
namespace {

// What the strips of one slice after another go through.
class Line {
 public:
  Line(Reader& reader, const Lookup* tables) : table(tables), writer(reader) {}

  // Moves on to a box of a slice. Slices come in rising order.
  void use(size_t slice, const Cells& cells, const Cell* const* along, size_t area) {
    while (slice >= first + table->slices) first += table++->slices;
    writer.use(*table);
    if (!table->entries.data) return;
    if (table->grid)
      blender.use(*table, slice - first, cells, along, area, writer.type);
    else
      mapper.use(*table, slice - first, writer.type);
  }

  Writer& make(const Strip& strip) {
    if (!table->entries.data)
      writer.keep(strip);
    else if (table->grid)
      writer.make(strip, [&](Array gray, Array result) { blender(strip, gray, result); });
    else
      writer.make(strip, [&](Array gray, Array result) { mapper(gray, strip.size, result); });
    return writer;
  }

 private:
  const Lookup* table;
  size_t first = 0;  // of the table's slices
  Writer writer;
  Mapper mapper;
  Blender blender;
};

// Slices that are a pixel's channels go through side by side, since writing them one by one would
// take a store per value.
inline void write_together(const Walk& walk, Line* lines, size_t count, Strip strip) {
  const Block block = walk.block(strip, kOut);
  Array results[4];
  for (size_t k = 0; k < count; ++k, walk.to_next_slice(strip))
    results[k] = lines[k].make(strip).gray_result();
  reorder<true>(block, results, count);
}

inline void apply(const Slices& slices, const Lookup* tables, size_t table_count, Strided out,
                  Threads threads) {
  const Axis* grid = nullptr;  // which the tables that have one share
  for (size_t t = 0; t < table_count && !grid; ++t) grid = tables[t].grid;
  const Walk walk(slices, grid != nullptr, out);
  if (!walk.pixels) return;
  const Cells cells(walk, grid);
  const size_t together = walk.interleaved_slices();
  const size_t total = (slices.stop - slices.start) / together * cells.count;
  const size_t area = together * walk.pixels / cells.count, parts = parts_for(threads, total, area);
  in_parallel(threads, total * parts, area / parts, [&](Tasks& tasks) {
    Reader reader(walk);
    const size_t capacity = grid || together > 1 ? Blender::kCapacity : reader.capacity;
    const auto run = [&](Line* lines) {
      Box box;
      const Cell* along[kMaxAxes];
      for (size_t task; tasks.next(task);) {
        const size_t part = take(task, parts), cell = take(task, cells.count);
        const size_t slice = task * together;
        cells.find(cell, box, along);
        walk.narrow(box, part, parts);
        for (size_t k = 0; k < together; ++k) lines[k].use(slice + k, cells, along, walk.size(box));
        walk.each_strip(slice, box, capacity, [&](const Strip& strip) {
          together > 1 ? write_together(walk, lines, together, strip)
                       : lines->make(strip).write(strip);
        });
      }
    };
    if (together > 1) {
      Line lines[] = {{reader, tables}, {reader, tables}, {reader, tables}, {reader, tables}};
      return run(lines);
    }
    Line line(reader, tables);
    run(&line);
  });
}

// The same for one slice whose new brightness is given.
inline void write(const Slices& slices, Strided brightness, const Lookup& table, Strided out,
                  Threads threads) {
  const Walk walk(slices, false, out, brightness);
  const size_t parts = parts_for(threads, 1, walk.pixels);
  in_parallel(threads, parts, walk.pixels / parts, [&](Tasks& tasks) {
    Reader reader(walk);
    Writer writer(reader, true);
    Scratch scratch;
    Box box;
    writer.use(table);
    for (size_t part; tasks.next(part);) {
      walk.cover(box);
      walk.narrow(box, part, parts);
      walk.each_strip(0, box, reader.capacity, [&](const Strip& strip) {
        writer.make(strip, [&](Array, Array result) {
          const Array given = fetch(walk.block(strip, kOther), brightness, scratch);
          std::memcpy(result.data, given.data, strip.size * size_of(out.type));
        });
        writer.write(strip);
      });
    }
  });
}

}  // namespace
}  // namespace histeq
