import java.io.IOException;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import org.apache.flink.api.common.accumulators.LongCounter;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.util.Collector;

/**
 * The non-empty list check: a claim is certified when it lists another device that is registered in
 * the claimed cell. Each claim then registers its own device there, and ends its registrations in the
 * eight cells around.
 */
final class NlsCheck extends RichFlatMapFunction<Claim, Boolean> {
    static final String RECORDS = "records";
    static final String CERTIFIED = "certified";

    private static final long serialVersionUID = 1L;
    private static final double REGISTRATION_INTERVALS = 1.5;
    /** A device's registrations lie end to end in one array, each as column, row and time. */
    private static final int STRIDE = 3;
    private static final long[] NONE = {};

    private final long registrationMs;
    private final LongCounter records = new LongCounter();
    private final LongCounter certified = new LongCounter();
    /** On the heap backend, one map a region costs one state lookup a claim; `MapState` costs one a neighbour. */
    private transient ValueState<Map<Long, long[]>> registryState;
    private transient ValueState<Long> nextSweepMs;

    NlsCheck(Settings settings) {
        registrationMs = Math.round(REGISTRATION_INTERVALS * settings.intervalS() * 1000);
    }

    @Override
    public void open(OpenContext context) {
        var type = Types.MAP(Types.LONG, PrimitiveArrayTypeInfo.LONG_PRIMITIVE_ARRAY_TYPE_INFO);
        registryState = getRuntimeContext().getState(new ValueStateDescriptor<>("registry", type));
        nextSweepMs = getRuntimeContext().getState(new ValueStateDescriptor<>("next sweep", Types.LONG));
        getRuntimeContext().addAccumulator(RECORDS, records);
        getRuntimeContext().addAccumulator(CERTIFIED, certified);
    }

    @Override
    public void flatMap(Claim claim, Collector<Boolean> out) throws IOException {
        long sinceMs = claim.timeMs - registrationMs;
        Map<Long, long[]> registry = registry(claim.timeMs, sinceMs);
        if (claim.owned) {
            boolean verdict = claim.trusted || listsSomeoneInCell(registry, claim, sinceMs);
            records.add(1L);
            certified.add(verdict ? 1L : 0L);
            out.collect(verdict);
        }
        register(registry, claim, sinceMs);
    }

    /** The region's registry, swept now and then of the devices that have gone quiet. */
    private Map<Long, long[]> registry(long nowMs, long sinceMs) throws IOException {
        Map<Long, long[]> registry = registryState.value();
        if (registry == null) {
            registry = new HashMap<>();
        } else if (nowMs < nextSweepMs.value()) {
            return registry;
        }
        registry.values().removeIf(cells -> cells[cells.length - 1] < sinceMs);
        registryState.update(registry);
        nextSweepMs.update(nowMs + registrationMs);
        return registry;
    }

    private static boolean listsSomeoneInCell(Map<Long, long[]> registry, Claim claim, long sinceMs) {
        for (long neighbor : claim.neighbors) {
            long[] cells = neighbor == claim.device ? NONE : registry.getOrDefault(neighbor, NONE);
            for (int i = 0; i < cells.length; i += STRIDE) {
                if (cells[i] == claim.column && cells[i + 1] == claim.row && cells[i + 2] >= sinceMs) {
                    return true;
                }
            }
        }
        return false;
    }

    private static void register(Map<Long, long[]> registry, Claim claim, long sinceMs) {
        long[] cells = registry.getOrDefault(claim.device, NONE);
        int kept = 0;
        for (int i = 0; i < cells.length; i += STRIDE) {
            boolean touches = Math.abs(cells[i] - claim.column) <= 1 && Math.abs(cells[i + 1] - claim.row) <= 1;
            if (!touches && cells[i + 2] >= sinceMs) {
                System.arraycopy(cells, i, cells, kept, STRIDE);
                kept += STRIDE;
            }
        }
        if (cells.length != kept + STRIDE) {
            cells = Arrays.copyOf(cells, kept + STRIDE);
            registry.put(claim.device, cells);
        }
        cells[kept] = claim.column;
        cells[kept + 1] = claim.row;
        cells[kept + 2] = claim.timeMs;
    }
}
