import java.io.IOException;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.reader.SimpleStreamFormat;
import org.apache.flink.core.fs.FSDataInputStream;

/** A file of notifications. It is not split, because the check relies on the file's time order. */
final class ClaimFormat extends SimpleStreamFormat<Claim> {
    private static final long serialVersionUID = 1L;

    private final Settings settings;

    ClaimFormat(Settings settings) {
        this.settings = settings;
    }

    @Override
    public Reader<Claim> createReader(Configuration config, FSDataInputStream stream) throws IOException {
        return new ClaimReader(stream, settings);
    }

    @Override
    public TypeInformation<Claim> getProducedType() {
        return TypeInformation.of(Claim.class);
    }
}
