using LabelFs.Policy;

namespace LabelFs.Store;

/// <summary>Names an object's row for all time. The default value is none.</summary>
public readonly record struct ObjectId(long Value)
{
    public bool IsSet => Value != 0;
}

/// <summary>Each object's protection. The few distinct sets of labels are stored once, as classes.</summary>
public sealed class ObjectTable
{
    internal const string Definition = """
        CREATE TABLE classes (
            id INTEGER PRIMARY KEY, label TEXT NOT NULL, ceiling TEXT NOT NULL, integrity TEXT NOT NULL,
            UNIQUE (label, ceiling, integrity)) STRICT;
        CREATE TABLE objects (
            id INTEGER PRIMARY KEY, class INTEGER NOT NULL, acd TEXT, lockword TEXT, lockword_expires INTEGER, inode INTEGER) STRICT
        """;

    private const int CacheLimit = 4096;

    private readonly Database _database;
    private readonly Dictionary<long, Protection> _classes = [];
    private readonly Dictionary<(Label, Label, Label), long> _classIds = [];
    private readonly Dictionary<string, Acd> _acds = [];

    public ObjectTable(Database database) => _database = database;

    /// <param name="inode">Set only for an object that has had several names: the backing inode that the row belongs to.</param>
    public Protection? Find(ObjectId id, out ulong? inode)
    {
        using Statement row = _database.Prepare("SELECT class, acd, lockword, lockword_expires, inode FROM objects WHERE id = ?").With(id.Value);
        inode = null;
        if (!row.Step() || Class(row.Number(0)) is not { } protection)
        {
            return null;
        }
        inode = (ulong?)row.OptionalNumber(4);
        return row.IsNull(1) && row.IsNull(2) ? protection : protection with
        {
            Acd = row.OptionalText(1) is { } acd ? ParseAcd(acd) : null,
            Lockword = row.OptionalText(2) is { } hash ? new Lockword(hash, row.OptionalNumber(3)) : null,
        };
    }

    /// <summary>Returns an equal protection that many objects can share.</summary>
    public Protection Save(ObjectId id, Protection protection)
    {
        long classId = ClassId(protection);
        _database.Prepare("""
            INSERT INTO objects (id, class, acd, lockword, lockword_expires) VALUES (?1, ?2, ?3, ?4, ?5)
            ON CONFLICT (id) DO UPDATE SET class = ?2, acd = ?3, lockword = ?4, lockword_expires = ?5
            """).With(id.Value).With(classId).With(protection.Acd?.Serialize()).With(protection.Lockword?.Hash).With(protection.Lockword?.Expires).Run();
        return protection is { Acd: null, Lockword: null } ? Class(classId) ?? protection : protection;
    }

    /// <summary>Ties the row to one inode, so that a copy of the store that splits hard links is noticed.</summary>
    public void BindToInode(ObjectId id, ulong inode) => _database.Prepare("UPDATE objects SET inode = ? WHERE id = ?").With((long)inode).With(id.Value).Run();

    public void Delete(ObjectId id) => _database.Prepare("DELETE FROM objects WHERE id = ?").With(id.Value).Run();

    /// <summary>The labels that any object has ever had.</summary>
    public List<Protection> Classes() => Classes("SELECT id FROM classes");

    /// <summary>The labels that some object has. It reads every row.</summary>
    public List<Protection> ClassesInUse() => Classes("SELECT DISTINCT class FROM objects");

    internal void ForgetClasses()
    {
        _classes.Clear();
        _classIds.Clear();
    }

    private List<Protection> Classes(string query) => [.. _database.Prepare(query).ToList(row => row.Number(0)).Select(Class).OfType<Protection>()];

    private Protection? Class(long id)
    {
        if (!_classes.TryGetValue(id, out Protection? protection))
        {
            using Statement row = _database.Prepare("SELECT label, ceiling, integrity FROM classes WHERE id = ?").With(id);
            if (!row.Step())
            {
                return null;
            }
            if (_classes.Count >= CacheLimit)
            {
                ForgetClasses();
            }
            _classes[id] = protection = new Protection(row.Label(0), row.Label(1), row.Label(2));
        }
        return protection;
    }

    private long ClassId(Protection protection)
    {
        if (protection.IsQuarantined)
        {
            throw new InvalidOperationException("quarantine is the lack of a row");
        }
        (Label label, Label ceiling, Label integrity) key = (protection.Label, protection.Ceiling, protection.Integrity);
        if (!_classIds.TryGetValue(key, out long id))
        {
            // The update changes nothing; it makes RETURNING yield a row that exists already.
            _classIds[key] = id = _database
                .Prepare("INSERT INTO classes (label, ceiling, integrity) VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET label = label RETURNING id")
                .With(key.label.ToString()).With(key.ceiling.ToString()).With(key.integrity.ToString()).ToList(row => row.Number(0))[0];
        }
        return id;
    }

    private Acd ParseAcd(string text)
    {
        if (!_acds.TryGetValue(text, out Acd? acd))
        {
            if (_acds.Count >= CacheLimit)
            {
                _acds.Clear();
            }
            _acds[text] = acd = StoredText.Parse(text, Acd.Deserialize);
        }
        return acd;
    }
}
