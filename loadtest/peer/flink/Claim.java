import java.io.IOException;
import org.apache.flink.core.memory.DataInputView;
import org.apache.flink.core.memory.DataOutputView;
import org.apache.flink.types.Value;

/** What the check needs of a notification. It serialises itself, which spares Flink's reflection. */
public final class Claim implements Value {
    private static final long serialVersionUID = 1L;

    long region;
    /** False in a border copy, which registers its device and gets no verdict. */
    boolean owned;

    long device;
    long timeMs;
    int column;
    int row;
    boolean trusted;
    long[] neighbors = {};

    /** A 64-bit FNV-1a hash stands for a device's name, as a hash does in geocert. */
    static long deviceKey(char[] text, int offset, int length) {
        long hash = 0xcbf29ce484222325L;
        for (int i = offset; i < offset + length; i++) {
            hash = (hash ^ text[i]) * 0x100000001b3L;
        }
        return hash;
    }

    @Override
    public void write(DataOutputView out) throws IOException {
        out.writeLong(region);
        out.writeBoolean(owned);
        out.writeLong(device);
        out.writeLong(timeMs);
        out.writeInt(column);
        out.writeInt(row);
        out.writeBoolean(trusted);
        out.writeInt(neighbors.length);
        for (long neighbor : neighbors) {
            out.writeLong(neighbor);
        }
    }

    @Override
    public void read(DataInputView in) throws IOException {
        region = in.readLong();
        owned = in.readBoolean();
        device = in.readLong();
        timeMs = in.readLong();
        column = in.readInt();
        row = in.readInt();
        trusted = in.readBoolean();
        neighbors = new long[in.readInt()];
        for (int i = 0; i < neighbors.length; i++) {
            neighbors[i] = in.readLong();
        }
    }
}
