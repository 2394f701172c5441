import java.io.File;
import java.nio.file.Paths;
import java.util.Map;
import org.apache.flink.api.common.JobExecutionResult;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;

/**
 * The NLS check alone on a local Flink cluster, with no reordering, no checkpoints and no output but
 * two counts. Takes a file of notifications in time order, and a file for {@link Settings}.
 */
public final class NlsJob {
    private static final String LOOPBACK = "127.0.0.1";

    private NlsJob() {}

    public static void main(String[] args) throws Exception {
        Path notifications = Path.fromLocalFile(new File(args[0]));
        Settings settings = Settings.read(Paths.get(args[1]));
        FileSource<Claim> source = FileSource.forRecordStreamFormat(new ClaimFormat(settings), notifications).build();

        StreamExecutionEnvironment flink = StreamExecutionEnvironment.createLocalEnvironment(configuration());
        flink.fromSource(source, WatermarkStrategy.noWatermarks(), "notifications")
                .setParallelism(1)
                .flatMap(new CopyToRegions())
                .setParallelism(1)
                .keyBy(claim -> claim.region, Types.LONG)
                .flatMap(new NlsCheck(settings))
                .sinkTo(new DiscardingSink<>());

        JobExecutionResult result = flink.execute("nls");
        long records = result.<Long>getAccumulatorResult(NlsCheck.RECORDS);
        long certified = result.<Long>getAccumulatorResult(NlsCheck.CERTIFIED);
        System.err.println(records + " records\n" + certified + " certified");
    }

    private static Configuration configuration() {
        return Configuration.fromMap(Map.ofEntries(
                Map.entry("parallelism.default", Integer.toString(Runtime.getRuntime().availableProcessors())),
                Map.entry("pipeline.object-reuse", "true"),
                // Fails the job if a type would fall back to the slow Kryo serialiser.
                Map.entry("pipeline.generic-types", "false"),
                Map.entry("state.backend.type", "hashmap"),
                Map.entry("jobmanager.bind-host", LOOPBACK),
                Map.entry("jobmanager.rpc.address", LOOPBACK),
                Map.entry("taskmanager.bind-host", LOOPBACK),
                Map.entry("taskmanager.host", LOOPBACK),
                Map.entry("rest.address", LOOPBACK),
                Map.entry("rest.bind-address", LOOPBACK),
                Map.entry("rest.bind-port", "0"),
                Map.entry("web.submit.enable", "false"),
                Map.entry("web.cancel.enable", "false")));
    }
}
