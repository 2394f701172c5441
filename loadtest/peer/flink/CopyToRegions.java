import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.util.Collector;

/** Sends a claim to its own region, and a copy to each region that owns a cell next to the claim's. */
final class CopyToRegions implements FlatMapFunction<Claim, Claim> {
    private static final long serialVersionUID = 1L;

    /** With the default cells, about the size of one of geocert's regions. */
    private static final int SIDE_CELLS = 40;

    @Override
    public void flatMap(Claim claim, Collector<Claim> out) {
        for (int x = regionOf(claim.column - 1); x <= regionOf(claim.column + 1); x++) {
            for (int y = regionOf(claim.row - 1); y <= regionOf(claim.row + 1); y++) {
                // The shuffle serialises a record before `collect` returns, so one object serves every copy.
                claim.region = key(x, y);
                claim.owned = x == regionOf(claim.column) && y == regionOf(claim.row);
                out.collect(claim);
            }
        }
    }

    /** `Long.hashCode` folds the halves together, so unmixed rows would make diagonals collide. */
    private static long key(int x, int y) {
        return (long) x << 32 | Integer.toUnsignedLong(y * 0x9e3779b1);
    }

    private static int regionOf(int cell) {
        return Math.floorDiv(cell, SIDE_CELLS);
    }
}
