// An array with a column of values for each frame, or for each thread. The columns of a warp form a tile
// [row][column], so that neighbouring threads touch neighbouring words, and a row's place in its tile is a constant.

constexpr int kTileColumns = 32;

template <class T>
struct Column {
  T* data;

  GPUDEC_INLINE T& operator[](uint32_t row) const { return data[Count(row) * kTileColumns]; }
};

// No array has 2^32 elements.
template <class T>
struct Tiles {
  T* data;
  uint32_t rows;

  GPUDEC_INLINE Column<T> of(uint32_t column) const {
    return {data + (column / kTileColumns * rows * kTileColumns + column % kTileColumns)};
  }
};
